"""What there is to say about a circuit: its problems, its equations laid out, and the light on its wires."""
