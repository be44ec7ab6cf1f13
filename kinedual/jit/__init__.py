"""From straight-line arithmetic to vector machine code. Nothing here knows of robots."""
