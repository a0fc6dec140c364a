#include "workload/source.h"

#include <algorithm>
#include <numeric>

#include "support/invariant.h"

namespace interpol {
namespace {

// Users' scenarios name polynomials by their seed, so what this generates must never change.
class GeneratedSource final : public ElementSource {
 public:
  GeneratedSource(FieldPtr field, size_t size, std::string purpose, uint64_t seed)
      : field_(std::move(field)), size_(size), purpose_(std::move(purpose)), seed_(seed) {}

  size_t size() const override { return size_; }

  void read(size_t first, View out) const override {
    for (size_t done = 0; done < out.cols;) {
      const size_t offset = (first + done) % kRunLength;
      const size_t count = std::min(kRunLength - offset, out.cols - done);
      SeededRandom random(purpose_, {seed_, (first + done) / kRunLength});
      if (count == kRunLength) {
        field_->sample(random, out.col_range(done, count));
      } else {
        Matrix run = field_->zeros(1, kRunLength);
        field_->sample(random, run);
        copy(run.view().col_range(offset, count), out.col_range(done, count));
      }
      done += count;
    }
  }

  Digest digest() const override {
    return Hasher(purpose_).add(ByteWriter().put(seed_).put(size_).bytes()).finish();
  }

 private:
  // Rejection sampling uses a varying number of bytes, so each run has a stream of its own.
  static constexpr size_t kRunLength = 128;

  FieldPtr field_;
  size_t size_;
  std::string purpose_;
  uint64_t seed_;
};

}  // namespace

uint64_t ElementSource::entries_before(size_t /*row*/) const {
  invariant(false, "only a source that gives rows is asked about them");
  return 0;
}

void ElementSource::append_rows(std::span<const uint32_t> /*rows*/, RowBlock& /*block*/) const {
  invariant(false, "only a source that gives rows is asked for them");
}

RowBlock ElementSource::read_rows(const Field& field, size_t first, size_t count,
                                  size_t cols) const {
  std::vector<uint32_t> rows(count);
  std::iota(rows.begin(), rows.end(), first);
  RowBlock block(field, layout().value(), cols);
  append_rows(rows, block);
  return block;
}

Matrix ElementSource::read_matrix(const Field& field, size_t first, size_t rows,
                                  size_t cols) const {
  Matrix result(rows, cols, field.element_bytes(), Matrix::Content::kUnset);
  read(first, result.view().flat());
  return result;
}

Digest ElementSource::stream(size_t element_bytes,
                             const std::function<void(ConstView)>& visit) const {
  Hasher hasher("elements");
  Matrix buffer(1, std::min(size(), kBufferBytes / element_bytes), element_bytes);
  for (size_t first = 0; first < size(); first += buffer.cols()) {
    const View chunk = buffer.view().col_range(0, std::min(buffer.cols(), size() - first));
    read(first, chunk);
    hasher.add(chunk.row_bytes(0));
    if (visit) visit(chunk);
  }
  return hasher.finish();
}

SourcePtr make_memory_source(Matrix elements) {
  return std::make_shared<MemorySource>(std::move(elements));
}

SourcePtr make_generated_source(FieldPtr field, size_t size, std::string purpose, uint64_t seed) {
  return std::make_shared<GeneratedSource>(std::move(field), size, std::move(purpose), seed);
}

}  // namespace interpol
