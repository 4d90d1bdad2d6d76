"""What the decoders, the response functions and the evaluation share when they fit."""
