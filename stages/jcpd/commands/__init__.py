"""What the commands share. Imports here stay light, because `--help` pays for them."""
