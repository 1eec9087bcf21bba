"""The one-way link: frames, the carousel, and the ends of the wire."""
