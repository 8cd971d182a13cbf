"""Equalities, which a swarm that only ranks by feasibility would never meet.

Candidates are projected onto linear ones. For the others, agents overlook a violation that
shrinks as the run goes on, and Newton's method carries their best point onto the equalities.
"""
