// Messages along a binomial tree of ranks, without spinning.
#pragma once

#include <mpi.h>

#include <chrono>
#include <condition_variable>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace leeway::server {

// Rank 0 is the root, no rank has more than log2(ranks) children or ancestors, and a subtree is a range of ranks, so
// those on one node mostly talk to each other. MPI's own collectives will not do, since all ranks must enter them in
// one order, while the passes of different jobs overlap, end in any order and may be given up.
//
// A waiting MPI call spins, so this polls, and sleeps for a small part of the time since something was last due. A
// neighbour that stays silent for a minute ends the whole run. Thread-safe.
class Tree {
 public:
  // Its subtree is the ranks from `rank` to end - 1.
  struct Child {
    int rank;
    int end;
  };

  struct Message {
    int from;
    std::string bytes;
  };

  Tree(int rank, int ranks);

  // Negative at the root.
  int parent() const { return parent_; }
  // The largest subtree comes first.
  const std::vector<Child>& children() const { return children_; }

  // Returns at once. Messages to one neighbour arrive in their order. Each is under 2 GiB.
  void Send(int to, std::string bytes);

  // Waits for a message, and returns none once the tree is closed. One thread must keep calling it.
  std::optional<Message> Receive();

  // Say that a message is due soon, and that none is.
  void Hurry();
  void Relax();

  // Closes the tree on every rank. Later messages are dropped.
  void Close();

 private:
  using Clock = std::chrono::steady_clock;
  enum Tag { kData, kHeartbeat, kFarewell };

  struct Transfer {
    int peer;
    int tag;
    std::string bytes;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  // These need the mutex.
  void Post(int to, Tag tag, std::string bytes);
  void SayFarewell();
  void Beat();
  std::unique_ptr<Transfer> Poll();
  Clock::duration Pause() const;

  const int rank_;
  const int parent_;
  std::vector<Child> children_;

  std::mutex mutex_;  // Guards all below, and every call of MPI.
  std::condition_variable woken_;
  std::list<Transfer> outgoing_;
  std::unique_ptr<Transfer> incoming_;
  // For each neighbour that has not said farewell, the heartbeats since it was last heard.
  std::map<int, int> silences_;
  bool closed_ = false;
  Clock::time_point due_since_ = Clock::now();
  Clock::time_point next_heartbeat_ = Clock::now();
};

}  // namespace leeway::server
