"""The program that external_program.toml runs: it reads a can's size and prints its figures."""

import math
import sys

if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        size = {name: float(centimetres) for name, centimetres in map(str.split, file)}
    radius, height = size["radius"], size["height"]
    print("area =", 2 * math.pi * radius * (radius + height))
    print("shortfall =", 330 - math.pi * radius**2 * height)
