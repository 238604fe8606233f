"""From a procedure to its results: what the server and `egmlab analyze` share. Not part of the public interface."""
