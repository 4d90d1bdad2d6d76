"""From held-out scores to rows of numbers: sums by trial, then listeners, then the group."""
