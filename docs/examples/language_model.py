"""Generates text on four workers, of which one lies and one is killed. It needs torch and transformers.

Usage: language_model.py [MODEL [TEXT]]
MODEL is a name or a folder, and TEXT is a file to measure perplexity on.
"""

import math
import sys
from pathlib import Path
from typing import Any

import torch
import transformers

import interpol

NAME = sys.argv[1] if len(sys.argv) > 1 else "HuggingFaceTB/SmolLM2-135M-Instruct"
PROMPT = "A distributed system is"
WINDOW = 512


class SmallLie(interpol.Attack):
    """Flips one bit of one number in each share, which changes it by about as much as its own size."""

    def send(self, message: dict[str, Any]) -> dict[str, Any] | None:
        if message["kind"] != "share":
            return None
        message["values"][-1][0] ^= 1 << 34
        return {"values": message["values"]}


def generate(model: Any, tokens: Any, count: int) -> Any:
    return model.generate(
        tokens,
        attention_mask=torch.ones_like(tokens),
        min_new_tokens=count,
        max_new_tokens=count,
        do_sample=False,
    )


def perplexity(model: Any, tokens: Any) -> float:
    windows = [window for window in tokens.split(WINDOW, dim=1) if window.numel() > 1]
    loss = sum(model(window, labels=window).loss.item() * (window.numel() - 1) for window in windows)
    return math.exp(loss / (tokens.numel() - len(windows)))


def main() -> None:
    torch.set_grad_enabled(False)
    # PyTorch's other threads would spin on the workers' cores.
    torch.set_num_threads(1)
    tokenizer = transformers.AutoTokenizer.from_pretrained(NAME)
    prompt = tokenizer(PROMPT, return_tensors="pt").input_ids
    text = tokenizer(Path(sys.argv[2]).read_text(), return_tensors="pt").input_ids if sys.argv[2:] else None

    with interpol.torch.outsource(NAME, nodes=4) as cluster:
        model = cluster.model
        quiet = generate(model, prompt, 30)
        print("Quiet:", repr(tokenizer.decode(quiet[0])))
        if text is not None:
            print(f"Perplexity on the cluster: {perplexity(model, text):.4f}")
    if text is not None:
        print(f"Perplexity in floats: {perplexity(model, text):.4f}")

    liar = [{"nodes": [1], "behavior": SmallLie(), "from_round": 500, "to_round": 510}]
    with interpol.torch.outsource(model, nodes=4, adversaries=liar) as cluster:
        start = generate(model, prompt, 1)
        cluster.kill(2)
        attacked = generate(model, prompt, 30)
        assert torch.equal(attacked, quiet) and torch.equal(start, quiet[:, : start.numel()])
        print(
            "With a liar and a death, the same. The workers are",
            [each["standing"] for each in cluster.status()["nodes"]],
        )

    with interpol.torch.outsource(model, nodes=4, adversaries=liar, protocol="unchecked"):
        print("With that liar unchecked:", repr(tokenizer.decode(generate(model, prompt, 30)[0])))


if __name__ == "__main__":
    main()
