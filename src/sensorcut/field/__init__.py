"""Arithmetic modulo a prime: residues, elimination and polynomials."""
