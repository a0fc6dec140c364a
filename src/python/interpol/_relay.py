"""The program behind an `Attack`: it passes each line to the interpreter that has the object."""

import os
import socket
import sys

if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as link:
        os.chdir(os.path.dirname(sys.argv[1]))
        link.connect(os.path.basename(sys.argv[1]))
        answers = link.makefile("rb")
        for line in sys.stdin.buffer:
            link.sendall(line)
            answer = answers.readline()
            if not answer:
                break
            sys.stdout.buffer.write(answer)
            sys.stdout.buffer.flush()
