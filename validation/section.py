"""One section of the report: its text, and the checks that it makes."""


class Section:
    def __init__(self, title):
        self.blocks, self.failures, self.checks = [f"## {title}"], [], 0

    def say(self, text):
        self.blocks.append(" ".join(text.split()))

    def table(self, header, rows):
        self.blocks.append(markdown_table(header, rows))

    def check(self, passed, claim):
        self.checks += 1
        if not passed:
            self.failures.append(claim)
            self.say(f"**FAILED: {claim}.**")

    def __str__(self):
        return "\n\n".join(self.blocks)


def markdown_table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
