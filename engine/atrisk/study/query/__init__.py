"""`atrisk query`: a user's own SELECT over a study's steps, and the file that it goes to."""
