"""Whole sites with a known truth. One seed decides a site, and checks compare what is shown with the truth.

plan -> life, gateway_clock -> delivery -> news -> script -> an Installation -> checks -> story
"""
