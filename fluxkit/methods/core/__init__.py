"""What every method is built from: its declaration, its inputs, lazy evaluation and labelled output."""
