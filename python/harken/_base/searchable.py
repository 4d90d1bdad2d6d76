"""Moved to `harken._base.component`."""

from harken._base.component import Searchable as Searchable
