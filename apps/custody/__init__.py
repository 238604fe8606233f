"""What an organization keeps here: how much it may, and how it takes all of it out."""
