"""The word lists: what a label probably means, and whether an unused cell could matter.

They serve `init`, and the commands that take a file with no description. They can never be
complete, so a doubt is settled by a description, and not by one more word.
"""
