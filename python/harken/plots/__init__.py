"""Figures. Each function returns a Matplotlib ``Figure`` and opens no window.

With ``ax=``, it draws on your own axes instead, and returns their figure.
"""

import lazy_loader

__all__ = ["coefficients", "dynamic_trf", "evaluation", "scalp", "spectrum", "static_trf", "track"]

__getattr__, __dir__, _ = lazy_loader.attach(__name__, __all__)
