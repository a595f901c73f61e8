"""What is read off a state, in SI units: history columns, profiles and fields."""
