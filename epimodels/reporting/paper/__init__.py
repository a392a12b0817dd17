"""A model's analysis as one document, which is written as a PDF or as LaTeX."""
