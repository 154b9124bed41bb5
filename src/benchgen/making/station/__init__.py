"""One station's job, and its stages other than cleaning."""
