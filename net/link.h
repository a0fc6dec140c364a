#pragma once

#include <deque>

#include "net/channel.h"
#include "net/frames.h"
#include "net/mesh.h"

namespace interpol {

/// An authenticated connection to one peer. It has one write under way at a time, reads regardless
/// of writes, and holds a bounded number of bytes each way.
class Link : public std::enable_shared_from_this<Link> {
 public:
  /// Gets each message, and then a null one when the link has closed.
  using Receiver = std::function<void(Packet)>;

  Link(std::shared_ptr<Channel> channel, size_t longest_message_bytes, Receiver receiver);

  /// Starts reading, or goes on after a pause. The caller has dealt with all messages so far.
  void resume_reading();
  /// While it is off, nothing more is read, so what the peer sends waits at its end.
  void set_listening(bool is_on);
  /// Messages keep their order. If the peer does not read, the oldest that have not started are
  /// lost, apart from those that are sent only once.
  void send(Packet packet, Clock::time_point release);
  /// Sends what is queued, and then waits for the peer to close.
  void finish();
  void close();

  bool has_backlog() const { return is_writing_ || !queue_.empty(); }

 private:
  struct Queued {
    Packet packet;
    Clock::time_point release;
  };

  void read_more();
  /// Encrypts some of the messages that are due into `frames_`. Returns false if none is due.
  bool make_frames();
  void write_more();
  void make_room();
  void drop_queued(size_t position);

  std::shared_ptr<Channel> channel_;
  Tcp::socket& socket_;
  asio::steady_timer timer_;
  Receiver receiver_;
  size_t limit_bytes_;

  std::array<uint8_t, kRecordBytes> incoming_;
  FrameReader reader_;
  size_t unclaimed_bytes_ = 0;
  bool is_reading_ = false;
  bool is_listening_ = true;

  std::deque<Queued> queue_;
  /// Of those that may be lost.
  size_t queued_bytes_ = 0;
  /// How much of the first queued message has gone into frames.
  size_t framed_bytes_ = 0;
  Bytes frames_;
  /// Also while waiting for a message's release.
  bool is_writing_ = false;
  bool is_finishing_ = false;
  bool can_write_ = true;
};

}  // namespace interpol
