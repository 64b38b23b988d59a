# Where the threads of a team wait for each other. A wait is mostly over in microseconds, sooner than a sleeping thread
# would wake, so they spin at first.

cdef extern from *:
    """
    #include <atomic>
    #include <chrono>
    #include <thread>

    class Barrier {
        std::atomic<unsigned> arrived{0}, round{0};
        std::atomic<bool> broken{false};

    public:
        bool wait(unsigned threads) {
            const unsigned own = round;
            if (++arrived == threads) {
                arrived = 0;
                round++;
            }
            for (unsigned looks = 0; round == own && !broken; looks++) {
                if (looks > 8000) std::this_thread::sleep_for(std::chrono::microseconds(50));
                else if (looks > 4000) std::this_thread::yield();
            }
            return !broken;
        }

        void abandon() { broken = true; }
    };
    """
    cppclass Barrier:
        bint wait(unsigned threads) noexcept nogil  # False once it has been abandoned
        void abandon() noexcept nogil
