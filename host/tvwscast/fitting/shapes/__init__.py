"""The shapes that cover a piece of a region: circles, Fourier series and outlines."""
