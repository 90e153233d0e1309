"""Problems, solutions and certificates: plain data."""
