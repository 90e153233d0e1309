"""In and out: file formats, tables, sparse matrices and pictures."""
