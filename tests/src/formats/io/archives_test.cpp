#include "formats/io/archives.h"

#include "helpers/common.h"
#include "support/random.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// What each format's own program makes of the files a and b.
std::string packed_by(const std::string& command) {
  const Outcome outcome = shell("seq 1 300 >a && seq 301 600 >b && " + command);
  REQUIRE_MESSAGE(outcome.code == 0, command, outcome.err);
  return outcome.out;
}

// Empty if it is refused, or is no longer taken for an archive.
std::string unpacked(const std::string& content) try {
  std::string all;
  for (const Member& member : unpack({"c", content})) all += member.content;
  return all == content ? "" : all;
} catch (const InputError&) {
  return "";
}

std::string python_zip(const std::string& method) {
  return "/usr/bin/python3 -c \"import zipfile as z; f = z.ZipFile('c', 'w', z.ZIP_" + method +
         "); f.write('a'); f.write('b'); f.close()\" && cat c";
}

const Words kPackers{"cat a b | gzip",       "cat a b | bzip2",   "cat a b | xz",
                     "cat a b | zstd",       "tar cz a b",        "tar cj a b",
                     "tar cJ a b",           "tar c a b | zstd",  python_zip("STORED"),
                     python_zip("DEFLATED"), python_zip("BZIP2"), python_zip("LZMA")};

}  // namespace

TEST_CASE("with any one bit flipped, or cut anywhere, an archive is the same or is refused") {
  const std::string clean = packed_by("cat a b");
  for (const std::string& packer : kPackers) {
    INFO(packer);
    const std::string packed = packed_by(packer);
    REQUIRE(unpacked(packed) == clean);
    SeededRandom random("damage", {packed.size()});
    size_t believed = 0;
    for (size_t place = 0; place < packed.size(); ++place) {
      // Headings and indexes are at the ends, and there every bit is tried.
      const bool is_near_end = place < 40 || place + 130 > packed.size();
      for (uint64_t bit = is_near_end ? 0 : random.below(8); bit < 8; bit += is_near_end ? 1 : 8) {
        std::string flipped = packed;
        flipped[place] = static_cast<char>(flipped[place] ^ 1 << bit);
        const std::string got = unpacked(flipped);
        believed += got.empty() || got == clean ? 0 : 1;
      }
      believed += unpacked(packed.substr(0, place)).empty() ? 0 : 1;
    }
    CHECK(believed == 0);
  }
}

TEST_CASE("the program gives a damaged file's clean value, or exit 2") {
  const Folder folder;
  SeededRandom random("damage", {1});
  for (const char* packer : {"gzip <a", "bzip2 <a", "xz <a", "zstd <a", "tar cz a",
                             "/usr/bin/python3 -m zipfile -c c a && cat c"}) {
    const std::string packed = packed_by(packer);
    for (int trial = 0; trial < seeds(12); ++trial) {
      std::string damaged = packed;
      // The first trials spoil the magic number.
      const size_t place = trial < 6 ? trial : random.below(packed.size());
      damaged[place] = static_cast<char>(damaged[place] ^ 1 << random.below(8));
      if (trial % 3 == 2) damaged = packed.substr(0, place);
      const Outcome outcome = test::interpol({"eval", folder.write("f", damaged), "--at", "1"});
      CHECK_MESSAGE((outcome.code == 2 || outcome.out == "1\t45150\n"), std::string(packer), " at ",
                    place);
    }
  }
}

TEST_CASE("every stream of a file is read and checked, and so is a file that is left out") {
  const std::string clean = packed_by("cat a b");
  for (const std::string program : {"gzip", "bzip2", "xz", "zstd"}) {
    const std::string first = packed_by(program + " <a");
    const std::string both = first + packed_by(program + " <b");
    CHECK(unpacked(both) == clean);
    CHECK(unpacked(both + std::string(512, '\0')) == clean);
    for (const size_t place : {first.size(), both.size() - 5}) {
      std::string damaged = both;
      damaged[place] ^= 4;
      CHECK_MESSAGE(unpacked(damaged).empty(), program, " at ", place);
    }
  }
  std::string zip =
      packed_by("mv b README && " +
                python_zip("STORED").replace(python_zip("STORED").find("'b'"), 3, "'README'"));
  REQUIRE(unpacked(zip) == packed_by("cat a"));
  zip[zip.find("599\n")] = '7';
  CHECK_REFUSED(unpack({"c", zip}), "damaged");
}

TEST_CASE("a tar that is cut between its files is refused, even at the size of a blob") {
  const std::string tar = packed_by("tar c a b");
  CHECK_REFUSED(unpack({"c", tar.substr(0, tar.find("301\n") - 512)}), "cut short");
  CHECK_REFUSED(unpack({"c", packed_by("seq 99999 >a && tar c a").substr(0, 131'072)}),
                "cut short");
  CHECK(unpacked(packed_by("tar c --format=v7 a b | gzip")) == packed_by("cat a b"));
}

TEST_CASE("a zip may end in a long comment, or in zeros") {
  std::string zip = packed_by(python_zip("DEFLATED"));
  CHECK(unpacked(zip + std::string(20'000, '\0')) == packed_by("cat a b"));
  zip.back() = 80;
  CHECK(unpacked(zip + std::string(size_t{80} * 256, 'c')) == packed_by("cat a b"));
}

TEST_CASE("a zstd file may start with a skippable frame") {
  const std::string skippable("\x50\x2a\x4d\x18\4\0\0\0size", 12);
  CHECK(unpacked(skippable + packed_by("zstd <a")) == packed_by("cat a"));
}

TEST_CASE("a zstd file may have a long window") {
  CHECK(unpacked(packed_by("cat a | zstd --long=28")) == packed_by("cat a"));
}

TEST_CASE("files too large to be kept while they are measured come out whole") {
  const std::string packed =
      packed_by("head -c 33M /dev/zero | tr '\\0' 1 >big && tar c a big b | zstd -1");
  const std::vector<Member> members = unpack({"c", packed});
  REQUIRE(members.size() == 3);
  CHECK((members[1].content == std::string(size_t{33} << 20, '1')));
  CHECK(members[0].content + members[2].content == packed_by("cat a b"));
}

TEST_CASE("a bomb is refused before it has taken the memory, in one file or in many") {
  for (const char* bomb :
       {"for i in {1..129}; do cat part; done >c",
        "for i in {1..129}; do ln part part$i; done; tar cf c --hard-dereference part?*"}) {
    const Outcome outcome = shell(fmt::format(
        R"sh(head -c 16M /dev/zero | zstd >part; {}; /usr/bin/python3 -c "
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(code, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss < 2**20)" "$0" eval c --at 1)sh",
        bomb));
    CHECK(outcome.out == "2 True\n");
    check_contains(outcome.err, "larger than the limit of 2048 MiB");
  }
}
