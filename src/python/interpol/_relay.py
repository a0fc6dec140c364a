"""The program behind an `Attack` or a `Protocol`: it links a node to the interpreter that has the object."""

import os
import socket
import sys


def pass_lines(link: socket.socket) -> None:
    answers = link.makefile("rb")
    for line in sys.stdin.buffer:
        link.sendall(line)
        answer = answers.readline()
        if not answer:
            break
        sys.stdout.buffer.write(answer)
        sys.stdout.buffer.flush()


def hand_over(link: socket.socket) -> None:
    socket.send_fds(link, [b"."], [0, 1])
    os.closerange(0, 2)
    link.recv(1)


if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as connection:
        os.chdir(os.path.dirname(sys.argv[1]))
        connection.connect(os.path.basename(sys.argv[1]))
        (hand_over if "hand-over" in sys.argv[2:] else pass_lines)(connection)
