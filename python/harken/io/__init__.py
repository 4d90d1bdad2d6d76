"""From a lab's files or a public data set to recordings."""

import lazy_loader

__all__ = ["FileError", "NeuralData", "prepare", "prepare_study", "read_neural"]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    ["errors", "load", "neural", "study", "trial"],
    {
        "errors": ["FileError"],
        "neural": ["NeuralData", "read_neural"],
        "study": ["prepare_study"],
        "trial": ["prepare"],
    },
)
