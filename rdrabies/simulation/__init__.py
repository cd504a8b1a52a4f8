"""A scenario in, a result out."""
