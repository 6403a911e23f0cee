/* cupola.core.worker: forked workers that answer one message with another. */
#include "bind/bind.h"
#include "host/children.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKER_CLASS "cupola.worker"

typedef struct {
  pid_t pid, owner; /* a later worker inherits this object, and must leave it alone */
  int socket;
} worker;

static bool send_all(int socket, const void *data, size_t size) {
  for (const char *at = data; size > 0;) {
    const ssize_t sent = send(socket, at, size, MSG_NOSIGNAL);
    if (sent < 0 && errno == EINTR) continue;
    if (sent <= 0) return false;
    at += sent, size -= (size_t)sent;
  }
  return true;
}

static bool receive_all(int socket, void *data, size_t size) {
  for (char *at = data; size > 0;) {
    const ssize_t got = recv(socket, at, size, MSG_WAITALL);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return false;
    at += got, size -= (size_t)got;
  }
  return true;
}

static bool send_message(lua_State *L, int index, int socket) {
  size_t size;
  const char *text = luaL_checklstring(L, index, &size);
  return send_all(socket, &size, sizeof size) && send_all(socket, text, size);
}

/* False when the other end has gone; the stack then holds leftovers. */
static bool push_message(lua_State *L, int socket) {
  size_t size;
  luaL_Buffer buffer;
  if (!receive_all(socket, &size, sizeof size)) return false;
  if (!receive_all(socket, luaL_buffinitsize(L, &buffer, size), size)) return false;
  luaL_pushresultsize(&buffer, size);
  return true;
}

static int serve(lua_State *L) {
  const int socket = (int)lua_tointeger(L, 2);
  for (;;) {
    lua_settop(L, 1);
    lua_pushvalue(L, 1);
    if (!push_message(L, socket)) return 0;
    lua_call(L, 1, 1);
    fflush(NULL);
    if (!send_message(L, -1, socket)) return 0;
  }
}

/* Returns the wait status. */
static int reap(worker *w) {
  int status = 0;
  kill(w->pid, SIGTERM);
  while (waitpid(w->pid, &status, 0) < 0 && errno == EINTR) continue;
  cp_children_remove(w->pid);
  close(w->socket);
  w->pid = 0;
  return status;
}

static int l_close(lua_State *L) {
  worker *w = luaL_checkudata(L, 1, WORKER_CLASS);
  if (w->pid > 0 && w->owner == getpid()) reap(w);
  return 0;
}

static worker *check_running(lua_State *L, int index) {
  worker *w = luaL_checkudata(L, index, WORKER_CLASS);
  if (w->pid <= 0) cp_raise(L, "the worker has ended");
  return w;
}

/* worker:send(text). A dead worker shows at the next receive. */
static int l_send(lua_State *L) {
  send_message(L, 2, check_running(L, 1)->socket);
  return 0;
}

/* worker:receive() -> text | nil, how it died */
static int l_receive(lua_State *L) {
  worker *w = check_running(L, 1);
  if (push_message(L, w->socket)) return 1;
  const int status = reap(w);
  lua_pushnil(L);
  if (WIFSIGNALED(status))
    lua_pushfstring(L, "signal %d, %s", WTERMSIG(status), strsignal(WTERMSIG(status)));
  else
    lua_pushfstring(L, "exit status %d", WEXITSTATUS(status));
  return 2;
}

/* start(answer) -> worker. The child runs answer(text) -> text for each message. */
static int l_start(lua_State *L) {
  static const luaL_Reg METHODS[] = {
      {"send", l_send}, {"receive", l_receive}, {"close", l_close}, {"__gc", l_close}, {NULL, NULL}};
  luaL_checktype(L, 1, LUA_TFUNCTION);
  worker *w = cp_push_object(L, sizeof *w, WORKER_CLASS, METHODS);
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    cp_raise(L, "cannot start a worker: %s", strerror(errno));
  const pid_t pid = cp_children_fork();
  const int error = errno;
  if (pid == 0) {
    close(ends[0]);
    lua_pushcfunction(L, serve);
    lua_pushvalue(L, 1);
    lua_pushinteger(L, ends[1]);
    const bool failed = lua_pcall(L, 2, 0, 0) != LUA_OK;
    if (failed) fprintf(stderr, "cupola: worker: %s\n", lua_tostring(L, -1));
    cp_children_end();
    _exit(failed);
  }
  close(ends[1]);
  if (pid < 0) {
    close(ends[0]);
    cp_raise(L, "cannot start a worker: %s", strerror(error));
  }
  *w = (worker){pid, getpid(), ends[0]};
  return 1;
}

/* wait(workers, seconds) -> the place in the list of one with something to receive, or nil after that time */
static int l_wait(lua_State *L) {
  struct pollfd watched[CP_MAX_CHILDREN];
  luaL_checktype(L, 1, LUA_TTABLE);
  const size_t count = lua_rawlen(L, 1);
  if (count > CP_MAX_CHILDREN) cp_raise(L, "at most %d workers", CP_MAX_CHILDREN);
  for (size_t k = 0; k < count; k++) {
    lua_rawgeti(L, 1, (lua_Integer)k + 1);
    watched[k] = (struct pollfd){.fd = check_running(L, -1)->socket, .events = POLLIN};
    lua_pop(L, 1);
  }
  if (poll(watched, count, (int)(1000 * luaL_checknumber(L, 2))) <= 0) return 0;
  for (size_t k = 0; k < count; k++) {
    if (!watched[k].revents) continue;
    lua_pushinteger(L, (lua_Integer)k + 1);
    return 1;
  }
  return 0;
}

CP_MODULE(worker) {
  static const luaL_Reg FUNCTIONS[] = {{"start", l_start}, {"wait", l_wait}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
