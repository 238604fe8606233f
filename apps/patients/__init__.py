"""Pseudonymous patients, and the keyed link to the hospital's own identifier."""
