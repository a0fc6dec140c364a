#include "protocol/wire/share.h"

namespace interpol {
namespace {

// These flags share a word with the height of Δ, which is far below them.
constexpr uint32_t kHasInputs = uint32_t{1} << 31;
constexpr uint32_t kHasLabel = uint32_t{1} << 30;

Label read_label(ByteReader& reader) {
  Label label{reader.get_list<uint32_t>(), std::string(as_text(reader.get_sized())),
              reader.get<Round>()};
  if (label.shape.size() > Label::kMostDimensions) refuse("too many dimensions");
  return label;
}

}  // namespace

void Share::put_heading(ByteWriter& writer) const {
  const uint32_t flags = (inputs ? kHasInputs : 0) | (label ? kHasLabel : 0);
  writer.put(round).put(rows | flags).put_list(covered);
  if (inputs) writer.put(*inputs);
  if (label)
    writer.put_list(label->shape).put_sized(as_bytes(label->tag)).put(label->senders_round);
}

void Share::write(ByteWriter& writer) const {
  put_heading(writer);
  writer.put(signature).put_sized(values);
}

Share Share::read(ByteReader& reader) {
  Share share{reader.get<Round>(), reader.get<uint32_t>(), reader.get_ascending<uint32_t>(), {}};
  if ((share.rows & kHasInputs) != 0) share.inputs = reader.get<Digest>();
  if ((share.rows & kHasLabel) != 0) share.label = read_label(reader);
  share.rows &= ~(kHasInputs | kHasLabel);
  share.signature = reader.get<Signature>();
  share.values = owned(reader.get_sized());
  return share;
}

Digest Share::digest(const Digest& run, NodeId signer) const {
  ByteWriter heading;
  put_heading(heading.put(run).put(signer));
  return Hasher("share").add(heading.bytes()).add(values).finish();
}

size_t most_covered(const Blocks& blocks, size_t rows) {
  return blocks.is_split() ? blocks.height(0, rows) + 2 : 0;
}

RowList slots_of(const Blocks& blocks, NodeId signer, const Share& share) {
  if (blocks.tree) {
    RowList rows;
    for (const Group group : share.covered) {
      const Interval more =
          blocks.tree->has(group) ? blocks.tree->rows(group, share.rows) : Interval();
      for (uint32_t row = more.first; row < more.end; ++row) rows.push_back(row);
    }
    return rows;
  }
  RowList slots = blocks.slots(signer, share.rows);
  slots.insert(slots.end(), share.covered.begin(), share.covered.end());
  return slots;
}

}  // namespace interpol
