"""What makes a method lazy and labelled: its declaration, its inputs, reducers and outputs."""
