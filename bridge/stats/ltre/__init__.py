"""Life table response experiments: which cells of A make λ differ between populations."""
