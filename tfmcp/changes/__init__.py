"""What changed, when and where: lasting breaks, short events, and one period against another."""
