"""The jump-diffusion market model (Wu ch. 11)."""
