"""These worked studies run from a checkout, through Make."""
