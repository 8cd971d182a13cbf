"""Methods: sequential solvers that ask for points and are told their values, one in each module.

`contract` says what a method is, `queue` carries its points, and `scheduler` shares out the agents.
"""
