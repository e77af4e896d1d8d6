"""Balls that are proved to hold ∫ w(k) Π Fᵢ(k rᵢ) dk. `table.prove` is the top function.

Doubles only choose: where panels end, how many nodes and terms are taken. Whatever they choose,
its error is bounded in balls and added to the result.
"""
