"""What a population does before it settles at the stable stage."""
