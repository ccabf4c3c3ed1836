"""Whole sites with a known truth. A kind and a seed decide a site, and what is shown is judged by its truth.

plan -> delivery -> devices, meters, owners -> world -> judge, with an Installation -> log -> checks -> story
"""
