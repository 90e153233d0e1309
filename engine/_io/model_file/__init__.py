"""The model file, which says what the tables mean so that nothing is guessed."""
