"""What the integration costs: against a peer, against a bare integration, and under load."""
