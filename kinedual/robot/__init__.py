"""What users hold: joints, and the SerialChain that they make."""
