"""The optimizers other than `guided`, and the parts that they share."""
