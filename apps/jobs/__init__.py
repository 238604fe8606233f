"""Work that runs in the background. The row is the truth; Redis only carries the message."""
