"""What people look at, computed from planes: composites, decompositions, phase and coherence."""
