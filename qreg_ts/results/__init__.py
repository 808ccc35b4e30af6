"""What every fit answers, written once."""
